PYTHON ?= python3

.PHONY: demo test lint video clean

demo test lint video clean:
	@$(PYTHON) make.py $@
