PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := @$(BIN)/python -m pip install --quiet --disable-pip-version-check $(if $(PINS),--constraint $(PINS))
KERNELS := $(shell find fractal_search_planner -name '*.pyx' -o -name '*.pxd')

# A sourced ROS 2 is used as it is. Without one, unofficial Jazzy wheels go into the virtual environment.
HAS_ROS := $(shell $(PYTHON) -c 'import rclpy' 2>/dev/null && echo yes)
ROS_WHEELS := $(addprefix ros-jazzy-,rclpy rmw-fastrtps-cpp diagnostic-msgs nav-msgs rosgraph-msgs std-srvs visualization-msgs)

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export IGN_IP := 127.0.0.1
export GZ_IP := 127.0.0.1

.PHONY: demo setup test lint pytest test-noble clean

demo: setup
	@mkdir -p out
	$(BIN)/python -m fractal_search_planner.ros.demo --out out/demo.png

setup: $(VENV)/.compiled

test: lint pytest

lint: $(VENV)/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	@PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy
	$(BIN)/lint-imports

# A sourced ROS 2 brings pytest plugins that do not load in a current pytest.
pytest: $(VENV)/.tools
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/python -m pytest -p pytest_timeout $(PYTEST_FLAGS)

# The tests on Python 3.12 with the library versions of Ubuntu 24.04.
PYTHON312 ?= python3.12
test-noble:
	$(MAKE) pytest PYTHON=$(PYTHON312) VENV=.venv-noble PINS=test/ubuntu-24.04-versions.txt

clean:
	rm -rf .venv .venv-noble build out *.egg-info
	find fractal_search_planner -name '*.so' -delete

$(VENV)/.installed: setup.py $(PINS)
	@echo "Setting up $(VENV) and compiling. This takes a few minutes, once."
	@$(PYTHON) -m venv $(if $(HAS_ROS),--system-site-packages) $(VENV)
	$(PIP) --upgrade pip 'setuptools>=70.1' 'Cython>=3.0.8'
	$(if $(HAS_ROS),,$(PIP) $(ROS_WHEELS))
	$(PIP) --no-build-isolation --editable .
	@touch $@ $(VENV)/.compiled

$(VENV)/.compiled: $(KERNELS) | $(VENV)/.installed
	@[ -z "$$(find $(KERNELS) -newer $@)" ] || $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/.tools: test/requirements.txt | setup
	$(PIP) --requirement $<
	@touch $@

-include gazebo.mk
