"""The flags that several commands share. They stay text here: the config's schema checks them."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(metavar: str, help: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False, **options)


Config = Annotated[Path | None, _flag("FILE", "A YAML file of settings. Flags override it.")]

Size = Annotated[
    list[str] | None,
    _flag("WxH", "The image size of detection files or webcams. Give it once, or once per source."),
]
Fps = Annotated[
    list[str] | None,
    _flag("N", "The frame rate of images, detection files or webcams. Once, or once per source."),
]
Offset = Annotated[
    list[str] | None,
    _flag("K=SECONDS|auto", "Camera K is SECONDS behind camera 1. auto finds offsets of up to 10 s."),
]
Transport = Annotated[
    str | None, _flag("tcp|udp", "The transport of rtsp:// video. Default: tcp if offered.")
]
CheckCertificate = Annotated[
    bool | None,
    typer.Option(
        "--check-certificate/--no-check-certificate",
        help="Check the certificates of rtsps:// and https:// sources. Default: check.",
        show_default=False,
    ),
]
MaxFrames = Annotated[str | None, _flag("N", "Stop after N frames.")]

Sensitivity = Annotated[
    str | None,
    _flag("X", "For the motion and head detectors, 0.1 to 10. Higher finds fainter people. Default: 1."),
]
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

Method = Annotated[
    str | None,
    _flag(
        "cmap|paper|chi2|lms|wlms", "How the views are matched. Default: cmap. The others are for research."
    ),
]
Channels = Annotated[
    str | None,
    _flag("WxH", "The grid on which views are matched. Finer separates close people, and learns slower."),
]
Matching = Annotated[
    str | None,
    _flag("one-way|and|or", "For methods other than cmap: whether a match must hold in both directions."),
]
PersonHeight = Annotated[
    str | None, _flag("METRES", "People's mean height, which sets the floor plan's scale. Default: 1.71.")
]
State = Annotated[
    str | None, _flag("FILE", "Save what is learned in FILE, and go on from it at the next start.")
]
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
        "--freeze/--no-freeze",
        help="Use the --state file as it is: learn nothing and save nothing.",
        show_default=False,
    ),
]

Show = Annotated[
    str | None,
    _flag(
        "auto|window|web|none", "Where to show the run. Default: a window if one can open, else a web page."
    ),
]
Port = Annotated[str | None, _flag("N", "The web page's port. Default: 8765, or a free one.")]
Host = Annotated[
    str | None,
    _flag("ADDRESS", "The address that the web page listens on. Default: 127.0.0.1. Others need --token."),
]
Token = Annotated[str | None, _flag("TEXT", "A password for the web page.", envvar="CMAP_LIVE_TOKEN")]
Speed = Annotated[str | None, _flag("X", "Play files at X times real time when they are shown or published.")]
Record = Annotated[str | None, _flag("FILE.mp4", "Write a video of the views, with boxes and ids.")]
Segment = Annotated[str | None, _flag("SECONDS", "Cut the recording into files of this length.")]
Export = Annotated[
    str | None, _flag("FILE.jsonl", "Write the results as JSON Lines, one line for each frame.")
]
Publish = Annotated[str | None, _flag("mqtt://HOST:PORT/TOPIC", "Send the results to an MQTT broker.")]
To = Annotated[
    str | None, _flag("mqtt://HOST:PORT/TOPIC", "The broker and topic to send the boxes to.", "--to")
]
