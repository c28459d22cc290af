"""The parts of the calibration study. They use the public interface only."""
