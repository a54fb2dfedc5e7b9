"""The video filters, and the network that estimates a clip's QP."""
