"""Make the few small pictures that are kept in the repository, from those of the site and paper."""

from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
GALLERY, PAPER = HERE.parent / "gallery" / "images", HERE.parent.parent / "output" / "paper"
SHOWN = [
    "01_first_steps",
    "03_virtual_functions",
    "05_adaptive_lshape",
    "06_interior_layer",
    "08_kellogg_unaligned",
    "10_fichera",
    "11_plate",
    "12_moving_front",
]


def save(pictures, name, height):
    """Put the pictures side by side."""
    scaled = [each.resize((each.width * height // each.height, height)) for each in pictures]
    strip, left = Image.new("RGB", (sum(each.width for each in scaled), height)), 0
    for each in scaled:
        strip.paste(each, (left, 0))
        left += each.width
    strip.save(HERE / f"{name}.webp", quality=75, method=6)


def first_picture(demo):
    picture = Image.open(next(GALLERY.glob(f"sphx_glr_{demo}_001.*")))
    picture.seek(picture.n_frames // 3)
    return picture.convert("RGB")


if __name__ == "__main__":
    for demo in SHOWN:
        save([first_picture(demo)], demo, height=220)
    save(map(first_picture, ["06_interior_layer", "11_plate", "10_fichera"]), "banner", height=300)
    for name in ("lshape", "kellogg_unaligned"):
        save([Image.open(PAPER / f"{name}.png").convert("RGB")], f"paper_{name}", height=400)
