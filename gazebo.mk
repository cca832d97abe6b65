# Where Gazebo is installed if the machine has none.
export FRACTAL_SEARCH_GAZEBO ?= $(CURDIR)/.gazebo

SEED = 0
HEADLESS = false
TARGET = true
DISTRIBUTED = false
FALSE_ALARMS = false
CONSOLE = false

# A variable's text as one word for the shell, whatever spaces, quotes or dollar signs it holds.
as_word = '$(subst ','\'',$(value $1))'
unexport MISSION SEED HEADLESS TARGET DISTRIBUTED FALSE_ALARMS CONSOLE

RUN_GAZEBO = $(BIN)/python -m fractal_search_planner.ros.launching.gazebo

.PHONY: gazebo test-gazebo

gazebo: setup
	@exec $(RUN_GAZEBO) --mission=$(call as_word,MISSION) --seed=$(call as_word,SEED) \
		--headless=$(call as_word,HEADLESS) --target=$(call as_word,TARGET) --distributed=$(call as_word,DISTRIBUTED) \
		--false-alarms=$(call as_word,FALSE_ALARMS) --console=$(call as_word,CONSOLE)

# The install needs the network, which the tests then lose. Gazebo keeps to real time, so two searches run at once.
test-gazebo: $(VENV)/.tools
	@$(RUN_GAZEBO) --install-only
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/python test/own_network.py \
		$(BIN)/python -m pytest -p pytest_timeout -p xdist.plugin -n 2 -rP test/ros/gazebo_searches.py $(PYTEST_FLAGS)
