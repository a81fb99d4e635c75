"""Connecting to RTSP and HTTP cameras, and saying why that failed."""
