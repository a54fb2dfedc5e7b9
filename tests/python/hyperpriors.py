"""Stand-ins for the parts of CompressAI's hyperpriors, with their shapes and random weights."""

import torch
from torch import nn
from torch.nn import functional as F


class Gdn(nn.Module):
    """Its gamma is dense, with a strong diagonal, as a trained one is."""

    def __init__(self, channels, inverse):
        super().__init__()
        self.power = 0.5 if inverse else -0.5
        self.beta = nn.Parameter(torch.rand(channels) + 0.5)
        others = torch.rand(channels, channels) ** 4 / channels
        self.gamma = nn.Parameter(0.1 * (torch.eye(channels) + others))

    def forward(self, x):
        return x * F.conv2d(x**2, self.gamma[:, :, None, None], self.beta) ** self.power


def down(inputs, outputs):
    return nn.Conv2d(inputs, outputs, 5, stride=2, padding=2)


def up(inputs, outputs):
    return nn.ConvTranspose2d(inputs, outputs, 5, stride=2, padding=2, output_padding=1)


def transform(resample, inputs, width, outputs):
    layers = []
    for channels in (inputs, width, width):
        layers += [resample(channels, width), Gdn(width, inverse=resample is up)]
    return nn.Sequential(*layers, resample(width, outputs))
