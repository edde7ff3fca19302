"""The labelled images, their splits, and the score."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

CLASSES = (
    "sky",
    "building",
    "pole",
    "road",
    "pavement",
    "vegetation",
    "sign",
    "fence",
    "vehicle",
    "pedestrian",
    "cyclist",
)
UNKNOWN = len(CLASSES)

# Whole drives are held out, since neighbouring frames of one drive show the same street.
KITTI_HELD_OUT = ("02", "09", "10")
SPLITS = ("camvid-train", "camvid-val", "camvid-test", "kitti-train", "kitti-held-out")


@dataclass(frozen=True)
class Example:
    image: Image.Image
    labels: Image.Image


def image_paths(root: Path, split: str) -> list[Path]:
    source, part = split.split("-", 1)
    folder = root / source / (part if source == "camvid" else "train") / "images"
    paths = sorted(path for path in folder.glob("*") if path.suffix in (".jpg", ".png"))
    if source == "kitti":
        paths = [path for path in paths if (path.name[:2] in KITTI_HELD_OUT) == (part == "held-out")]
    if not paths:
        raise SystemExit(f"{folder}: no images of {split}; training/README.md gives the layout")
    return paths


def load(path: Path) -> Example:
    labels = path.parent.parent / "labels" / f"{path.stem}.png"
    return Example(Image.open(path).convert("RGB"), Image.open(labels).copy())


class Score:
    """Intersection over union, from the pixels of all images together."""

    def __init__(self) -> None:
        self._confusion = np.zeros((UNKNOWN + 1, UNKNOWN + 1), np.int64)

    def add(self, truth: NDArray[np.uint8], answer: NDArray[np.uint8]) -> None:
        pairs = truth.astype(np.int64) * (UNKNOWN + 1) + answer
        self._confusion += np.bincount(pairs.ravel(), minlength=self._confusion.size).reshape(self._confusion.shape)

    def __str__(self) -> str:
        labelled = self._confusion[:UNKNOWN]
        hits = labelled.diagonal()
        iou = 100 * hits / np.maximum(labelled.sum(1) + labelled.sum(0)[:UNKNOWN] - hits, 1)
        classes = ", ".join(f"{name} {value:.1f}" for name, value in zip(CLASSES, iou, strict=True))
        return f"mean IoU {iou.mean():.1f}, pixels right {100 * hits.sum() / labelled.sum():.1f}% ({classes})"
