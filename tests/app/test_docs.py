"""The samples and links in the README and docs/. Commands and configs are parsed, and open nothing."""

import ast
import configparser
import importlib.util
import json
import re
import shlex
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pytest
import typer
import yaml

from cmap_live.cli.app import app
from cmap_live.cli.arguments import split_off_config
from cmap_live.config.loading import load_config
from cmap_live.config.schema import Camera, Config
from cmap_live.sources.export_lines import ExportLine
from cmap_live.sources.mqtt.message import decode
from tests.support.videos import counting_video

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_group(app).commands
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
TWO_CAMERAS = "cameras: [a.mp4, b.mp4]\n"


class Sample(NamedTuple):
    place: str
    text: str


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def samples(*languages, pages=PAGES):
    for page in pages:
        text = page.read_text(encoding="utf-8")
        for found in FENCE.finditer(text):
            if found[2] in languages:
                line = text.count("\n", 0, found.start()) + 1
                yield Sample(f"{name_of(page)}:{line}", re.sub(f"(?m)^{found[1]}", "", found[3]))


def each_sample(*languages):
    return pytest.mark.parametrize("sample", list(samples(*languages)), ids=lambda sample: sample.place)


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def set_variables(text, monkeypatch):
    for name in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(name, "secret")


def words_of(line):
    """Split as a shell would, with `{a,b}` expanded, up to a pipe or a redirection."""
    words = []
    for word in shlex.split(line, comments=True):
        if word in ("|", ">", "&", "&&"):
            break
        braces = re.fullmatch(r"(.*)\{(.*,.*)\}(.*)", word)
        words += [braces[1] + part + braces[3] for part in braces[2].split(",")] if braces else [word]
    return words


def check_command(name, *arguments):
    given = COMMANDS[name].make_context(name, list(arguments)).params
    if name not in ("run", "publish", "demo"):
        return
    given.pop("scene", None)
    sources = given.pop("sources", None) or filter(None, [given.pop("source", None)])
    sources, config = split_off_config(list(sources), given.pop("config", None))
    if config and (ROOT / config).is_file():
        config = ROOT / config
    elif config:  # it stands for the reader's own
        config = Path("own.yaml")
        config.write_text("{}" if sources else TWO_CAMERAS)
    settings = {key: value for key, value in given.items() if value not in ((), [])}
    load_config(sources or ([] if config else ["a.mp4", "b.mp4"]), config, settings)


@each_sample("sh", "")
def test_commands(sample, monkeypatch):
    for example in (ROOT / "configs").iterdir():
        set_variables(example.read_text(encoding="utf-8"), monkeypatch)
    for line in sample.text.replace("\\\n", " ").splitlines():
        if found := re.search(r"(?:^|[/\\ ])cmap-live( [a-z].*)", line.partition(" #")[0]):
            check_command(*words_of(found[1]))
        elif found := re.search(r"python3? -m ((?:benchmarks|tests|videos)[\w.]*)", line):
            assert importlib.util.find_spec(found[1]), line
        elif found := re.match(r"(?:make|py make\.py) (\w+)", line):
            assert re.search(rf"\b{found[1]}\b", (ROOT / "Makefile").read_text()), line


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_in_sentences_have_those_flags(page):
    for name, rest in re.findall(r"`cmap-live ([a-z]+)( [^`]*|)`", prose_of(page)):
        known = {flag for each in COMMANDS[name].params for flag in (*each.opts, *each.secondary_opts)}
        assert set(re.findall(r"(?<!\S)--[a-z-]+", rest)) <= {*known, "--help"}


@each_sample("yaml")
def test_configs(sample, monkeypatch):
    set_variables(sample.text, monkeypatch)
    Path("site.yaml").write_text(sample.text, encoding="utf-8")
    has_cameras = "cameras" in yaml.safe_load(sample.text)
    assert load_config([] if has_cameras else ["a.mp4", "b.mp4"], Path("site.yaml"), {}).cameras


@each_sample("json")
def test_json(sample):
    for text in re.split(r"\n(?=\{)", sample.text.strip()):
        content = json.loads(text)
        if "views" in content:
            ExportLine.model_validate_json(text)
        elif "boxes" in content or "closed" in content:
            decode(text.encode())


@each_sample("ini")
def test_services(sample):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(sample.text)
    command = re.search(r"cmap-live (.*?)'?$", re.sub(r"\$+\(.*?\)", "now", parser["Service"]["ExecStart"]))
    check_command(*words_of(command[1]))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(samples("python", pages=[page]))], ids=name_of
)
def test_python_runs(page):
    """A page's samples run in order and share their names. Each video that they name is a short real one."""
    names = {"__name__": "sample"}
    for sample in samples("python", pages=[page]):
        tree = ast.parse(sample.text, sample.place)
        texts = [node.value for node in ast.walk(tree) if isinstance(getattr(node, "value", None), str)]
        for video in (text for text in texts if re.fullmatch(r"\w+\.mp4", text)):
            Path("site.state").unlink(missing_ok=True)  # an earlier sample's is of other cameras
            counting_video(Path(video), 5, size=(1280, 720))
        code = compile(tree, sample.place, "exec")
        # Cameras and the default model are out of a test's reach.
        if not any("://" in text for text in texts) and 'detector="person"' not in sample.text:
            exec(code, names)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    def resolves(link):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose_of(page)))
    assert [link for link in links if "://" not in link and not resolves(link)] == []


def test_every_key_is_documented():
    documented = re.findall(r"^\| `(\w+)` \|", prose_of(ROOT / "docs" / "configuration.md"), re.MULTILINE)
    assert set(documented) == {*Config.model_fields, *Camera.model_fields}
