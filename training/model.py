"""ResNet-18 through its third stage, with narrow blocks, and a light top-down decoder."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from training.dataset import CLASSES

MEAN = torch.tensor([0.485, 0.456, 0.406]).view(1, 3, 1, 1)
DEVIATION = torch.tensor([0.229, 0.224, 0.225]).view(1, 3, 1, 1)


def normalise(images: Tensor) -> Tensor:
    return (images - MEAN) / DEVIATION


def enlarge(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0, mode="bilinear")


class Conv(nn.Module):
    """A convolution and its batch norm. A frozen one has a bias instead, which is cheaper."""

    def __init__(self, inputs: int, outputs: int, size: int, stride: int = 1, frozen: bool = False) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=frozen)
        self.norm = nn.Identity() if frozen else nn.BatchNorm2d(outputs, momentum=0.03)
        self.requires_grad_(not frozen)

    def forward(self, x: Tensor) -> Tensor:
        y: Tensor = self.norm(self.conv(x))
        return y


class Block(nn.Module):
    def __init__(self, inputs: int, inner: int, outputs: int, frozen: bool = False) -> None:
        super().__init__()
        stride = outputs // inputs
        self.first = Conv(inputs, inner, 3, stride, frozen)
        self.second = Conv(inner, outputs, 3, 1, frozen)
        self.shortcut = nn.Identity() if stride == 1 else Conv(inputs, outputs, 1, stride, frozen)

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu_(self.second(self.first(x).relu_()).add_(self.shortcut(x)))


class StreetNet(nn.Module):
    """Normalised RGB, with sides that are multiples of 16, to class scores at a quarter of the size."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = Conv(3, 64, 7, 2, frozen=True)
        self.stage4 = nn.Sequential(Block(64, 24, 64, frozen=True), Block(64, 24, 64, frozen=True))
        self.stage8 = nn.Sequential(Block(64, 64, 128), Block(128, 48, 128))
        self.stage16 = nn.Sequential(Block(128, 128, 256), Block(256, 96, 256))
        self.top = nn.Sequential(Conv(256, 96, 1), nn.ReLU(inplace=True), Conv(96, 64, 3))
        self.side8 = Conv(128, 64, 1)
        self.blend8 = Conv(64, 32, 3)
        self.side4 = Conv(64, 32, 1)
        self.blend4 = Conv(32, 24, 3)
        self.classify = nn.Conv2d(24, len(CLASSES), 1)

    def blocks(self) -> list[Block]:
        return [module for module in self.modules() if isinstance(module, Block)]

    def enter(self, images: Tensor) -> Tensor:
        return functional.max_pool2d(self.stem(images).relu_(), 3, 2, 1)

    def forward(self, images: Tensor) -> Tensor:
        at4 = self.stage4(self.enter(images))
        at8 = self.stage8(at4)
        x = self.top(self.stage16(at8))
        x = self.blend8(self.side8(at8).add_(enlarge(x)).relu_())
        x = self.blend4(self.side4(at4).add_(enlarge(x)).relu_())
        scores: Tensor = self.classify(x.relu_())
        return scores
