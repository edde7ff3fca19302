"""Scores `omnibody segment` on one split. Further arguments, such as --set KEY=VALUE, go to that command."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from training.dataset import SPLITS, Score, image_paths, load


def grey_copy(path: Path, folder: Path) -> Path:
    copy = folder / f"{path.stem}.pgm"
    Image.open(path).convert("L").save(copy)
    return copy


def evaluate(command: list[str], paths: list[Path], grey: bool) -> Score:
    score = Score()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        images = [grey_copy(path, folder) for path in paths] if grey else paths
        subprocess.run([*command, "-o", folder, *images], check=True, stdout=subprocess.DEVNULL)
        for path in paths:
            score.add(np.asarray(load(path).labels), np.asarray(Image.open(folder / f"{path.stem}.png")))
    return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds camvid/ and kitti/")
    parser.add_argument("split", choices=SPLITS)
    parser.add_argument("--grey", action="store_true", help="take the colour out first")
    parser.add_argument("--omnibody", default="omnibody", help="the command's path")
    args, further = parser.parse_known_args()
    print(evaluate([args.omnibody, "segment", *further], image_paths(args.data, args.split), args.grey))


if __name__ == "__main__":
    main()
