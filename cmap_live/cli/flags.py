"""The flags that several commands share. They stay text here: the config's schema checks them."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(metavar: str, help: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False, **options)


Config = Annotated[Path | None, _flag("FILE", "YAML settings; flags override them.")]

Size = Annotated[
    list[str] | None, _flag("WxH", "Image size of detection files or webcams: once, or once per source.")
]
Fps = Annotated[
    list[str] | None, _flag("N", "Rate of images, detection files or webcams: once, or once per source.")
]
Offset = Annotated[
    list[str] | None,
    _flag("K=SECONDS|auto", "Camera K shows at t + SECONDS what camera 1 shows at t; auto finds that."),
]
Transport = Annotated[str | None, _flag("tcp|udp", "How rtsp:// video travels. Default: tcp if offered.")]
CheckCertificate = Annotated[
    bool | None,
    typer.Option(
        "--check-certificate/--no-check-certificate",
        help="Of rtsps:// and https:// sources. Default: check.",
        show_default=False,
    ),
]
MaxFrames = Annotated[str | None, _flag("N", "Stop after N frames.")]

Sensitivity = Annotated[str | None, _flag("X", "Of motion and head, 0.1 to 10. Higher finds fainter people.")]
Detector = Annotated[
    str | None,
    _flag(
        "motion|person|onnx|head",
        "How people are found. Default: motion. person is better, and fetches a small network once.",
    ),
]
Model = Annotated[str | None, _flag("FILE", "Your own ONNX model, for --detector person or onnx.")]
Accelerator = Annotated[
    str | None, _flag("NAME", "Where a network runs: auto, cpu, cuda, directml, coreml and others.")
]
MinScore = Annotated[str | None, _flag("X", "Drop boxes that score below X, from a model or a file.")]
Classes = Annotated[
    list[str] | None, _flag("NAME,...", "The classes to keep, by name or number. Default: people.")
]
Columns = Annotated[
    list[str] | None,
    _flag("NAME,...", "The columns of a detection file, such as frame,id,x1,y1,x2,y2,score; _ skips one."),
]
TrackIds = Annotated[
    bool | None,
    typer.Option(
        "--track-ids/--no-track-ids",
        help="Trust the ids in detection files as each camera's own tracks.",
        show_default=False,
    ),
]

Method = Annotated[str | None, _flag("cmap|paper|chi2|lms|wlms", "The learner. Default: cmap.")]
Channels = Annotated[str | None, _flag("WxH", "The map's grid of channels in each view.")]
Matching = Annotated[str | None, _flag("one-way|and|or", "Correspondence mode of the paper's methods.")]
PersonHeight = Annotated[
    str | None, _flag("METRES", "People's mean height, which sets the floor plan's scale. Default: 1.71.")
]
State = Annotated[str | None, _flag("FILE", "Load what was learned if FILE exists, and keep it saved.")]
Appearance = Annotated[
    bool | None,
    typer.Option(
        "--appearance/--no-appearance",
        help="Use the colour of clothes to keep ids within each camera. Default: use it.",
        show_default=False,
    ),
]
Freeze = Annotated[
    bool | None,
    typer.Option(
        "--freeze/--no-freeze", help="Use the state; neither learn nor write it.", show_default=False
    ),
]

Show = Annotated[str | None, _flag("auto|window|web|none", "auto: a window if one can open, else the page.")]
Port = Annotated[str | None, _flag("N", "The page's port.")]
Host = Annotated[
    str | None, _flag("ADDRESS", "Where the page listens. Default: 127.0.0.1; others need a token.")
]
Token = Annotated[str | None, _flag("TEXT", "The secret that opens the page.", envvar="CMAP_LIVE_TOKEN")]
Speed = Annotated[str | None, _flag("X", "Files play at X times real time when shown or published.")]
Record = Annotated[str | None, _flag("FILE.mp4", "Write the annotated video.")]
Segment = Annotated[str | None, _flag("SECONDS", "Cut the recording into files of this length.")]
Export = Annotated[str | None, _flag("FILE.jsonl", "Write the results, one line a frame.")]
Publish = Annotated[str | None, _flag("mqtt://HOST:PORT/TOPIC", "Send the results to a broker.")]
To = Annotated[str | None, _flag("mqtt://HOST:PORT/TOPIC", "Where the boxes go.", "--to")]
