"""Circuits and the simulator, for `synth`. It knows nothing about filters, and is not a public interface."""
