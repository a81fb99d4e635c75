"""The broker connection and the message, and a camera whose boxes arrive by MQTT."""
