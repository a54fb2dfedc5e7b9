"""Training with integers in the loop. Only this part of the package needs PyTorch."""
