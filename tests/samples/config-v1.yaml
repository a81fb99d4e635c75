# Every key of config version 1. Later releases must go on reading this file as it is.
version: 1
cameras:
  - source: north.mp4
    name: North
    detections: north.txt
    ignore:
      - [0, 0, 100, 20]
      - [[10, 10], [50, 10], [30, 40]]
  - source: rtsp://viewer:${SAMPLE_PASSWORD}@camera.example/stream
    name: South
    offset: -0.4
    size: 640x360
    fps: 12.5
    transport: udp
    check_certificate: false
    detector: onnx
    model: models/person.onnx
    sensitivity: 2
    min_score: 0.5
size: 768x576
fps: 30000/1001
transport: tcp
check_certificate: true
detector: motion
model: models/other.onnx
sensitivity: 1.5
min_score: 0.3
offset: auto
max_frames: 100
method: paper
channels: 50x38
matching: and
state: site.state
freeze: true
show: web
host: 127.0.0.1
port: 8765
token: ${SAMPLE_PASSWORD}
speed: 2
record: out/site.mp4
segment: 3600
export: out/site.jsonl
publish: mqtt://broker.example:1883/site/results
