"""The printout of a fit of ordered curves."""

from collections.abc import Mapping

from .._estimates.fit import Fit
from .._estimates.summaries import summary
from .report import Report, as_text, format_value
from .wording import label_text, order_text


def fit_report(
    fit: Fit, title: str, label: object, quantity: str, decimals: int, extra: Mapping[str, object]
) -> Report:
    """`quantity` is what the order ranks, and `extra` holds the user's own header lines."""
    assert fit.order is not None
    settings, start = fit.settings, fit.start_time
    header: dict[str, object] = {
        "label": label,
        "order": order_text(fit.order, quantity),
        "method": settings.method,
        "ci_method": None if settings.ci_method == "log-log" else settings.ci_method,
        "event_of_interest": fit.event_of_interest,
        "bins": settings.bins,
        "log_likelihood": fit.log_likelihood,
        "conditional on": None if start is None else f"survival to {format_value(start)}",
        **extra,
    }
    table, notes = as_text(summary(fit), decimals), []
    for place, median in enumerate([] if fit.is_incidence else fit.medians(fit.survival)):
        if (rows := fit.groups[place]).is_past_follow_up(median):
            table.iloc[place, table.columns.get_loc("median")] = f"<= {median:g}"
            notes.append(
                f"{rows.label} was followed only to {rows.follow_up:g}, so its median is a bound "
                "that the order imposes."
            )
    if quantity == "survival" and settings.method == "mle":
        notes.append(
            "This method pushes close curves apart. For equal groups its 95% intervals cover "
            "only 78% of the time; those of the default method hold their level."
        )
    shown = {key: value for key, value in header.items() if value is not None}
    return Report(title, shown, table.rename(index=label_text), notes)
