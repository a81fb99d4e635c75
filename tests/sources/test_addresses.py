from contextlib import suppress
from urllib.parse import quote, unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact, split_url
from cmap_live.sources.opening import gives_boxes, is_path, open_source

AWKWARD = st.text("#@%:/?&= 41", max_size=6).map(lambda middle: f"Qx{middle}Zy")


@given(AWKWARD, st.booleans(), st.sampled_from(["cam.example:554", "cam", "[::1]:8554", "192.0.2.7"]))
def test_passwords_work_raw_or_encoded_and_are_never_shown(password, encode, host):
    url = f"rtsp://admin:{quote(password, safe='') if encode else password}@{host}/main"
    parts = split_url(url)
    assert password in parts.passwords()
    sent = urlsplit(parts.encoded(password))
    assert (unquote(sent.password), sent.netloc.rpartition("@")[2], sent.path) == (password, host, "/main")
    shown = redact(f"cannot open {url} today")
    assert "Qx" not in shown and "Zy" not in shown


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("rtsp://admin:a#b@c@cam.example/1", "rtsp://admin:***@cam.example/1"),
        ("rtsp://u:x@a/1 and RTSP://v:y@b/2", "rtsp://u:***@a/1 and RTSP://v:***@b/2"),
        ("http://cam/v?user=u&pwd=a&b", "http://cam/v?***"),
        ("http://cam/v?channel=1&sig=abc: refused", "http://cam/v?channel=1&***: refused"),
        ("http://cam.example/v?pwd=abc@def", "http://cam.example/v?***"),
        ("http://cam:81/v?pwd=abc@def", "http://cam:***@***"),
        ("rtsp://cam/user=admin_password=abc_channel=1", "rtsp://cam/user=admin_password=***"),
        ("rtsp:/admin:abc@cam/1", "rtsp:***@cam/1"),
        ("rtsp://admin:ab://cd@cam/1", "rtsp://admin:***@cam/1"),
        ("--to=mqtt://admin:abc@cam/1", "--to=mqtt:***@cam/1"),
        ("admin:abc@cam/1", "admin:***@cam/1"),
        ("mqtts://broker/a?ca=FILE&key=abc", "mqtts://broker/a?ca=FILE&***"),
        ("rtsp://admin:abc/main", "rtsp://admin:***/main"),
    ],
)
def test_secrets_are_hidden(text, shown):
    assert redact(text) == shown


@pytest.mark.parametrize(
    "text",
    [
        "rtsp://cam:554/live?channel=1&subtype=0",
        "mqtt://[::1]:1883/a",
        r"C:\clips\me@home.mp4",
        "why? so",
        "write mqtts://HOST:PORT/TOPIC, and name its CA with ?ca=FILE",
    ],
)
def test_text_without_secrets_is_kept(text):
    assert redact(text) == text


def test_an_at_sign_in_the_path_is_not_a_login():
    assert split_url("http://u:p@cam.example/a@2x") == ("http", "u", "p", "cam.example/a@2x")
    assert split_url("http://cam.example:81/a@2x").password is None


@given(st.sampled_from(["rtsp://", "rtsps://", "mqtt://", "ftp://"]), st.text() | st.text("a1.:@/[]%?#"))
def test_any_url_gives_a_source_or_our_own_error(scheme, rest):
    assert redact(scheme + rest).startswith(scheme)
    with suppress(InputError):
        assert open_source(scheme + rest).live  # these kinds connect only when they are read


@pytest.mark.parametrize("address", ["ftp://u:secret@h/x", "rtsp://admin:secret/main", "rtsp:/u:secret@h/x"])
def test_bad_addresses_are_refused_without_their_password(address):
    with pytest.raises(InputError) as refusal:
        open_source(address)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("address", "path", "boxes"),
    [
        ("0", False, False),
        ("/dev/video2", False, False),
        ("http://cam/a.txt", False, False),
        ("mqtts://broker/a", False, True),
        ("cam1.CSV", True, True),
        ("C:\\a\\0.mp4", True, False),
    ],
)
def test_kinds_of_address(address, path, boxes):
    assert (is_path(address), gives_boxes(address)) == (path, boxes)
