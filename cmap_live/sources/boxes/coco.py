"""COCO JSON: a data set of images, annotations and categories, or a detector's bare list of results."""

import json
import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AliasChoices, AliasPath, BaseModel, BeforeValidator, Field, ValidationError

from cmap_live.sources.boxes.classes import COCO_CLASSES, class_of
from cmap_live.sources.boxes.records import Box, ContentError, Records
from cmap_live.sources.boxes.series import place_names

_Key = int | str
_TRACK_NAMES = AliasChoices("track_id", "tracker_id", "instance_id", AliasPath("attributes", "track_id"))
_EXPECTED = "COCO JSON is expected: `images` and `annotations`, or a list with `image_id` and `bbox` in each"


class _Image(BaseModel):
    id: _Key
    file_name: str | None = None
    frame: Annotated[int | None, Field(validation_alias=AliasChoices("frame_id", "frame_index"))] = None
    video_id: _Key | None = None
    width: int | None = None
    height: int | None = None


class _Annotation(BaseModel):
    image_id: _Key
    bbox: Annotated[Box | None, BeforeValidator(lambda box: box or None)] = None  # an outline may have none
    category_id: _Key = ""
    score: Annotated[float | None, Field(validation_alias=AliasChoices("score", "confidence"))] = None
    track: Annotated[_Key | None, Field(validation_alias=_TRACK_NAMES)] = None
    iscrowd: bool | None = None
    ignore: bool | None = None


class _Category(BaseModel):
    id: int
    name: str


class _DataSet(BaseModel):
    annotations: list[_Annotation]
    images: list[_Image] = []
    categories: list[_Category] = []


def read_coco(text: str) -> Records:
    content = _parse(text)
    keys = dict.fromkeys(str(annotation.image_id) for annotation in content.annotations)
    images = content.images or [_Image(id=key) for key in keys]
    places = dict(zip((str(image.id) for image in images), _places(images), strict=True))
    records = Records()
    records.class_names = {category.id: category.name.strip().lower() for category in content.categories}
    if not records.class_names and all(str(each.category_id) != "0" for each in content.annotations):
        records.class_names = {number + 1: name for number, name in COCO_CLASSES.items()}
    sizes = {(image.width, image.height) for image in images if image.width and image.height}
    records.size = sizes.pop() if len(sizes) == 1 else None
    for key, (camera, frame) in places.items():
        records.add_frame(f"image {key}", frame, camera)
    for index, each in enumerate(content.annotations):
        place = f"annotations[{index}]"
        if str(each.image_id) not in places:
            raise ContentError(place, f"its image_id {each.image_id!r} is not among the images")
        camera, frame = places[str(each.image_id)]
        records.add(
            place,
            frame,
            each.bbox or (0, 0, 0, 0),
            camera=camera,
            track="" if each.track is None else str(each.track),
            score=math.nan if each.score is None else each.score,
            flag=not (each.iscrowd or each.ignore),
            kind=class_of(str(each.category_id)),
        )
    return records


def _parse(text: str) -> _DataSet:
    try:
        content: Any = json.loads(text)
        return _DataSet.model_validate({"annotations": content} if isinstance(content, list) else content)
    except json.JSONDecodeError as error:
        raise ContentError(f"line {error.lineno}", f"not valid JSON ({error.msg}); {_EXPECTED}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in problem["loc"])
        raise ContentError(place.lstrip(".") or "line 1", f"{problem['msg'].lower()}; {_EXPECTED}") from None
    except (ValueError, RecursionError):
        raise ContentError("line 1", f"nested too deeply, or a number is too long; {_EXPECTED}") from None


def _places(images: Sequence[_Image]) -> list[tuple[str, int]]:
    """Return each image's camera and frame: as stated, or else by its name, or else by its id."""
    stated = [(str(image.video_id), image.frame) for image in images if image.frame is not None]
    if len(set(stated)) == len(images):
        several = len({video for video, _ in stated}) > 1
        return [(video * several, frame) for video, frame in stated]
    return place_names([image.file_name or str(image.id) for image in images])
