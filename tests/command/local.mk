check_PROGRAMS += tests/command/scenes
tests_command_scenes_CFLAGS = $(TEST_CFLAGS) -g

command_tests = \
    tests/command/examples.py tests/command/log.py tests/command/log_path.py \
    tests/command/settings.py
TESTS += $(command_tests)
EXTRA_DIST += $(command_tests) tests/asleep.h tests/command/harness.py
