PYTHON ?= python3
DATA ?= ../shared/data
ARM_GUEST ?= ../shared/tools/arm-guest
NEWEST ?= python3.15
BIN := .venv/bin
# cython-lint looks for pycodestyle on the path.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Bytecode is cached on first use, which is quicker than compiling every dependency whole.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
CYTHON := $(shell find aecms -name '*.pyx' -o -name '*.pxd')

.PHONY: help build demo tools lint test golden campaign guard-coverage test-slow test-vcan test-arm
.PHONY: test-lowest test-newest checked-build checked fuzz
.PHONY: bench instructions vectorised docs papers strategies validation cars real-plant start-rules clean

help: ## list the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 14

build: .venv/built ## make .venv and compile the kernels

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) 'setuptools>=77.0.1' 'Cython>=3.1'
	AECMS_WITHOUT_KERNELS=1 $(PIP) --no-build-isolation --editable .
	touch $@

.venv/built: setup.py $(CYTHON) $(wildcard aecms/signals/*.py) | .venv/installed
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/python -m compileall -q aecms
	touch $@

.venv/tools: pyproject.toml | .venv/installed
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["test"], sep="\n")' > $@.txt
	$(PIP) --requirement $@.txt
	touch $@

demo: build ## drive US06 on the bench without and with aging control, and leave demo.html
	@$(BIN)/python -m aecms.cli.demo demo.html

tools: build .venv/tools ## also install the test tools

lint: tools ## ruff, cython-lint, mypy and the layer check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@echo cython-lint; $(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test: lint ## the linters, then the tests
	$(BIN)/pytest --numprocesses auto -q

golden: tools ## record the golden drives anew, after a change that is meant to alter behaviour
	$(BIN)/python -m tests.golden.renew

campaign: build ## 10,000 random hard drives, and more with faults, into docs/safety.md; takes ten minutes
	$(BIN)/python -m tools.campaign docs/safety.md $(or $(DRIVES),10000)

guard-coverage: tools ## fail unless the guard's tests run its every line and branch; needs gcc
	$(BIN)/python -m tests.ecu.guard_coverage

test-slow: tools ## the tests that take minutes
	$(BIN)/pytest -q -m slow

test-vcan: tools ## the tests on SocketCAN; they need root and the vcan module
	$(BIN)/pytest -q -m vcan tests/vcan

test-arm: tools ## the same on emulated 64-bit Arm with systemd; ARM_GUEST is the program that boots it
	$(BIN)/python -m tests.vcan.on_arm $(ARM_GUEST)

test-lowest: tools ## the tests on the lowest versions that pyproject.toml allows; TESTS=PATH picks some
	$(BIN)/python -m tests.versions lowest python3.11 $(TESTS)

test-newest: tools ## the tests on the newest versions, with the interpreter NEWEST; TESTS=PATH picks some
	$(BIN)/python -m tests.versions newest $(NEWEST) $(TESTS)

# A copy of the project, so that the ordinary build stays as it is.
CHECKED := cd build/checked && PYTHONPATH=$$PWD PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" ../../$(BIN)/python

checked-build: tools
	mkdir -p build/checked
	ln -sfn ../../shared build/shared
	tar -c --exclude='*.so' --exclude=__pycache__ --exclude=build --exclude='*.egg-info' * | tar -x -C build/checked
	cd build/checked && AECMS_CHECKED=1 ../../$(BIN)/python setup.py --quiet build_ext --inplace

checked: checked-build ## the tests, with bounds checks, AddressSanitizer and UBSan; TESTS=PATH picks some
	$(CHECKED) -m pytest -q --capture=sys $(TESTS)

fuzz: export AECMS_FUZZ_TICKS = 1000500
fuzz: checked-build ## through that build: a million ticks of arbitrary frames, then damaged logs and tables for FUZZ_S seconds each
	$(CHECKED) -m pytest -q --capture=sys tests/ecu/test_any_frames.py
	$(CHECKED) -m tests.fuzz_logs $(or $(FUZZ_S),300)
	$(CHECKED) -m tests.fuzz_tables $(or $(FUZZ_S),300)

# FASTSim pins its own dependencies.
build/fastsim/installed:
	$(PYTHON) -m venv build/fastsim
	build/fastsim/bin/pip install --quiet --disable-pip-version-check fastsim==2.1.5
	touch $@

bench: tools build/fastsim/installed ## speed, as ratios against peers; takes half an hour
	set -e; for benchmark in benchmarks/bench_*.py; do $(BIN)/python $$benchmark; done

instructions: tools ## count the step's and the tick's instructions on x86-64 and on Arm; needs valgrind and ARM_GUEST
	$(BIN)/python benchmarks/instructions.py $(ARM_GUEST)

vectorised: build ## check that the inner loops vectorise for x86-64 and for Arm; needs gcc for both
	$(BIN)/python benchmarks/vectorised.py

docs: build ## rewrite the parts of the manual that come from the code
	$(BIN)/python -m tools.key_reference docs/calibration.md
	$(BIN)/python -m tools.signal_tables docs

papers: build ## repeat the papers' studies into docs/papers.md; takes minutes; TABLES=NAMES picks some
	$(BIN)/python -m tools.papers docs/papers.md $(DATA) $(TABLES)

cars: build ## measure each layout's controller against DP into docs/cars.md; takes minutes
	$(BIN)/python -m tools.cars docs/cars.md

real-plant: build ## measure priced on recorded days, calm and plans into docs/real-driving.md; takes minutes
	$(BIN)/python -m tools.real_plant docs/real-driving.md $(DATA) $(TABLES)

start-rules: build ## compute the shipped sets' start rules anew
	$(BIN)/python -m tools.start_rules

strategies: build ## measure the strategies against DP and each other into docs/tuning.md; takes minutes; TABLES=NAMES picks some
	$(BIN)/python -m tools.strategies docs/tuning.md $(DATA) $(TABLES)

validation: build ## check aging, fuel and pack use against measurements, into docs/validation.md; takes minutes; TABLES=NAMES picks some
	$(PIP) matplotlib
	test -f build/blast/ready || { $(BIN)/python -m venv build/blast && build/blast/bin/pip install --quiet blast-lite==1.1.1 && touch build/blast/ready; }
	$(BIN)/python -m tools.validation docs/validation.md $(DATA) build/blast/bin/python $(TABLES)

clean: ## remove what the build made
	rm -rf .venv build aecms.egg-info
	find aecms -name '*.so' -delete
