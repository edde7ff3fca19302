"""Random training batches: rare classes often, grey and colour alike, at any exposure."""

import math
import random
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from training.dataset import CLASSES, UNKNOWN, Example, image_paths, load

WIDTH, HEIGHT = 192, 128
LABEL_STRIDE = 2
CAMVID_SHARE = 0.65
GREY_SHARE = 0.45
RARE_SHARE = 0.5
RARE = [CLASSES.index(name) for name in ("pole", "sign", "fence", "vehicle", "pedestrian", "cyclist")]
LUMA = torch.tensor([0.299, 0.587, 0.114]).view(1, 3, 1, 1)


class Source:
    """Crops of one split, reduced by a factor between `scales`."""

    def __init__(self, root: Path, split: str, scales: tuple[float, float]) -> None:
        self._examples = [load(path) for path in image_paths(root, split)]
        self._log_scales = math.log(scales[0]), math.log(scales[1])
        self.pixels = np.array([example.labels.histogram()[:UNKNOWN] for example in self._examples])

    def _centre(self) -> tuple[Example, float, float]:
        if random.random() < RARE_SHARE:
            rare = random.choice(RARE)
            example = random.choices(self._examples, np.sqrt(self.pixels[:, rare]).tolist())[0]
            index = random.choice(np.flatnonzero(np.asarray(example.labels) == rare))
            y, x = divmod(int(index), example.labels.width)
            return example, x, y
        example = random.choice(self._examples)
        return example, random.uniform(0, example.image.width), random.uniform(0, example.image.height)

    def crop(self) -> Example:
        example, x, y = self._centre()
        scale = math.exp(random.uniform(*self._log_scales))
        width = min(WIDTH / scale * random.uniform(0.87, 1.15), example.image.width)
        height = min(HEIGHT / scale, example.image.height)
        left = min(max(x - random.uniform(0.1, 0.9) * width, 0), math.floor(example.image.width - width))
        top = min(max(y - random.uniform(0.1, 0.9) * height, 0), math.floor(example.image.height - height))
        box = (left, top, left + width, top + height)
        image = example.image.resize((WIDTH, HEIGHT), Image.Resampling.HAMMING, box)
        labels = example.labels.resize((WIDTH // LABEL_STRIDE, HEIGHT // LABEL_STRIDE), Image.Resampling.NEAREST, box)
        if random.random() < 0.5:
            mirror = Image.Transpose.FLIP_LEFT_RIGHT
            return Example(image.transpose(mirror), labels.transpose(mirror))
        return Example(image, labels)


def to_tensor(images: list[Image.Image]) -> Tensor:
    """RGB from 0 to 1, channels last in memory."""
    return torch.from_numpy(np.stack([np.asarray(image) for image in images])).permute(0, 3, 1, 2) / 255


def vary_exposure(images: Tensor) -> Tensor:
    def factor(spread: float, channels: int = 1) -> Tensor:
        return torch.empty(len(images), channels, 1, 1).uniform_(-spread, spread).exp()

    # White balance comes first, so that it also varies a grey sensor's spectral response.
    images = images * (factor(0.08, 3) * factor(0.4))
    grey = (images * LUMA).sum(1, keepdim=True)
    saturation = factor(0.35) * (torch.rand(len(images), 1, 1, 1) > GREY_SHARE)
    images = torch.lerp(grey, images, saturation).clamp(1e-4, 1)
    images = (images.log() * factor(0.35)).exp()
    noise = torch.randn_like(grey) * 0.004 * factor(1.0)
    return (images + noise).contiguous(memory_format=torch.channels_last)


class Crops:
    def __init__(self, root: Path) -> None:
        self._camvid = Source(root, "camvid-train", (0.42, 0.78))
        self._kitti = Source(root, "kitti-train", (0.62, 0.95))

    def class_shares(self) -> Tensor:
        pixels = self._camvid.pixels.sum(0) + self._kitti.pixels.sum(0)
        return torch.from_numpy(pixels / pixels.sum()).float()

    def batch(self, size: int) -> tuple[Tensor, Tensor]:
        crops = [(self._camvid if i < CAMVID_SHARE * size else self._kitti).crop() for i in range(size)]
        labels = torch.from_numpy(np.stack([np.asarray(crop.labels) for crop in crops])).long()
        return vary_exposure(to_tensor([crop.image for crop in crops])), labels
