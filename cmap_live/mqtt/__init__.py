"""More than one machine: boxes and results travel through an MQTT broker."""

from cmap_live.mqtt.publishers import FramePublisher, ResultPublisher

__all__ = ["FramePublisher", "ResultPublisher"]
