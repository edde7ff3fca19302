"""Fills StreetNet's narrow blocks from an ImageNet ResNet-18 without training.

Each block keeps the inner channels that best explain its output on street images, and its second convolution is
fitted again by least squares (after He, Zhang and Sun, "Channel pruning", 2017). The fit aims at the whole
network's features, so it also makes up for what earlier blocks lost.
"""

from typing import Any

import timm
import torch
from torch import Tensor, nn
from torch.nn import functional

from training.model import Conv, StreetNet

BACKBONE = "resnet18.a1_in1k"
TAPS = 9
MAX_SAMPLES = 24_000
RIDGE = 1e-3


def folded(conv: Any, norm: Any) -> tuple[Tensor, Tensor]:
    gain = norm.weight / (norm.running_var + norm.eps).sqrt()
    return conv.weight * gain.view(-1, 1, 1, 1), norm.bias - gain * norm.running_mean


def assign(layer: Conv, weight: Tensor, bias: Tensor, inputs: Tensor) -> None:
    """Makes the layer compute this convolution. Unit filters let one learning rate suit every layer."""
    if layer.conv.bias is not None:
        layer.conv.weight.copy_(weight)
        layer.conv.bias.copy_(bias)
        return
    norm: Any = layer.norm
    length = weight.flatten(1).norm(dim=1).clamp(min=1e-12)
    layer.conv.weight.copy_(weight / length.view(-1, 1, 1, 1))
    variance, mean = torch.var_mean(layer.conv(inputs), (0, 2, 3))
    norm.running_mean.copy_(mean)
    norm.running_var.copy_(variance)
    norm.weight.copy_(length * (variance + norm.eps).sqrt())
    norm.bias.copy_(bias + length * mean)


def choose_channels(gram: Tensor, cross: Tensor, count: int) -> Tensor:
    """Greedy: takes the channel that explains most of what is left, then projects it out of the others."""
    gram, cross = gram.clone(), cross.clone()
    channels = len(gram) // TAPS
    chosen: list[int] = []
    for _ in range(count):
        own = gram.view(channels, TAPS, channels, TAPS).diagonal(dim1=0, dim2=2).permute(2, 0, 1).clone()
        own[chosen] = torch.eye(TAPS, dtype=own.dtype)
        parts = cross.view(channels, TAPS, -1)
        gain = (parts * torch.linalg.solve(own, parts)).sum((1, 2))
        gain[chosen] = -1
        best = int(gain.argmax())
        rows = slice(best * TAPS, (best + 1) * TAPS)
        projection = torch.linalg.solve(own[best], gram[rows]).T
        cross.addmm_(projection, cross[rows].clone(), alpha=-1)
        gram.addmm_(projection, gram[rows].clone(), alpha=-1)
        chosen.append(best)
    return torch.tensor(sorted(chosen))


def refit(inner: Tensor, target: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """The kept channels of `inner`, and the 3x3 weights and the bias that take them to `target`."""
    positions = torch.randperm(inner[0, 0].numel())[: MAX_SAMPLES // len(inner)]
    x = torch.cat([functional.unfold(one[None], 3, padding=1)[0].T[positions] for one in inner])
    y = target.flatten(2)[:, :, positions].transpose(1, 2).flatten(0, 1)
    x_mean, y_mean = x.mean(0), y.mean(0)
    x -= x_mean
    gram, cross = (x.T @ x).double(), (x.T @ (y - y_mean)).double()
    gram.diagonal().add_(RIDGE * gram.diagonal().mean())
    kept = choose_channels(gram, cross, count)
    rows = (kept[:, None] * TAPS + torch.arange(TAPS)).flatten()
    weight = torch.linalg.solve(gram[rows][:, rows], cross[rows]).T.float()
    return kept, weight.reshape(-1, count, 3, 3), y_mean - weight @ x_mean[rows]


@torch.no_grad()
def load_backbone(net: StreetNet, images: Tensor) -> None:
    whole: Any = timm.create_model(BACKBONE, pretrained=True).eval()
    net.eval()
    assign(net.stem, *folded(whole.conv1, whole.bn1), images)
    ours = theirs = torch.cat([net.enter(part) for part in images.split(8)])
    for block, source in zip(net.blocks(), [*whole.layer1, *whole.layer2, *whole.layer3], strict=True):
        if isinstance(block.shortcut, Conv):
            assign(block.shortcut, *folded(*source.downsample), ours)
        source.act2 = nn.Identity()
        theirs = source(theirs)
        inner = source.bn1(source.conv1(ours)).relu_()
        kept, weight, bias = refit(inner, theirs - block.shortcut(ours), block.first.conv.out_channels)
        first_weight, first_bias = folded(source.conv1, source.bn1)
        assign(block.first, first_weight[kept], first_bias[kept], ours)
        assign(block.second, weight, bias, inner[:, kept])
        ours, theirs = block(ours), theirs.relu_()
        lost = (ours - theirs).square().mean() / theirs.var((0, 2, 3)).mean()
        print(f"kept {len(kept)} of {inner.shape[1]} channels, lost {lost:.1%} of the variance", flush=True)
