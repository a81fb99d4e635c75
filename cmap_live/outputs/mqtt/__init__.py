"""Sends results and boxes to an MQTT broker."""
