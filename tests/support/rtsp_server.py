"""A real RTSP camera on loopback. It is run by the system's Python, which has GStreamer's bindings."""

import argparse
import signal

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import Gio, GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402


def require_login(server, factory, user, password):
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    auth = server.get_auth() or GstRtspServer.RTSPAuth()
    auth.set_supported_methods(2)  # digest, as most cameras use
    auth.add_digest(user, password, token)
    server.set_auth(auth)
    allow(factory)


def require_tls(server, factory, pem_file):
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    auth = GstRtspServer.RTSPAuth()
    auth.set_tls_certificate(Gio.TlsCertificate.new_from_file(pem_file))
    auth.set_default_token(token)
    server.set_auth(auth)
    allow(factory)


def allow(factory):
    permissions = GstRtspServer.RTSPPermissions()
    for permission in ("media.factory.access", "media.factory.construct"):
        permissions.add_permission_for_role("viewer", permission, True)
    factory.set_permissions(permissions)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("port")
    parser.add_argument("pipeline")
    parser.add_argument("--login", nargs=2)
    parser.add_argument("--pem")
    parser.add_argument("--only", choices=["udp", "tcp"])
    arguments = parser.parse_args()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=arguments.port)
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {arguments.pipeline} name=pay0 )")
    if arguments.only:
        factory.set_protocols(getattr(GstRtsp.RTSPLowerTrans, arguments.only.upper()))
    if arguments.pem:
        require_tls(server, factory, arguments.pem)
    if arguments.login:
        require_login(server, factory, *arguments.login)
    server.get_mount_points().add_factory("/camera", factory)
    server.connect("client-connected", lambda *_: print("client", flush=True))
    if not server.attach(None):
        raise SystemExit("the port is taken")
    print("ready", flush=True)
    GLib.MainLoop().run()


main()
