"""What several scripts share: file formats, labels and the nonlinear model."""
