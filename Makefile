PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint video clean

demo: $(VENV)/installed
	$(BIN)/cmap-live demo --record out/demo.mp4

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Remakes the recording and the README's picture.
video: $(VENV)/installed
	$(BIN)/python videos/remake.py

clean:
	rm -rf $(VENV) out

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "cmap-live needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@echo "Installing cmap-live and its libraries; this takes a minute, once."
	$(INSTALL) --editable .
	@touch $@

# The window's tests need OpenCV's GUI wheel, which is kept apart from the headless one.
$(VENV)/installed-dev: $(VENV)/installed
	$(INSTALL) --editable '.[dev]'
	$(INSTALL) --no-deps --upgrade --target $(VENV)/gui-opencv opencv-python
	@touch $@
