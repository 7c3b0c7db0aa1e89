noinst_PROGRAMS += lockshim
lockshim_SOURCES += \
    $(SETTINGS_SOURCES) \
    preload/settings/schedule.c \
    tools/commands.h \
    tools/left_out.c \
    tools/list.c \
    tools/main.c \
    tools/run.c \
    tools/set.c \
    tools/launch/claims_file.c tools/launch/claims_file.h \
    tools/launch/inspect.c tools/launch/inspect.h \
    tools/launch/launch.c tools/launch/launch.h \
    tools/launch/library.c tools/launch/library.h \
    tools/launch/no_effect.c tools/launch/no_effect.h \
    tools/launch/under_detector.c tools/launch/under_detector.h
lockshim_CPPFLAGS = $(AM_CPPFLAGS) -DBINDIR='"$(bindir)"' -DLIBDIR='"$(libdir)"'

# Another prefix changes no header, so the object that holds these paths must follow the Makefile.
object_with_paths = tools/launch/lockshim-library.$(OBJEXT)
$(object_with_paths): Makefile

if HAVE_LIBDW
lockshim_SOURCES += tools/profile.c tools/report.c tools/request.c tools/request.h
lockshim_SOURCES += \
    tools/check.c \
    tools/save_claims.c tools/save_claims.h \
    tools/recording/attachment.c tools/recording/attachment.h \
    tools/recording/check_watch.c tools/recording/check_watch.h \
    tools/recording/folding.c tools/recording/folding.h \
    tools/recording/keeper.c tools/recording/keeper.h \
    tools/recording/recording.c tools/recording/recording.h \
    tools/recording/stall_watch.c tools/recording/stall_watch.h
lockshim_SOURCES += \
    tools/shake.c \
    tools/shake/account.c tools/shake/account.h \
    tools/shake/debugger.c tools/shake/debugger.h \
    tools/shake/report.c tools/shake/report.h \
    tools/shake/runs.c tools/shake/runs.h \
    tools/shake/search.c tools/shake/search.h \
    tools/shake/shrink.c tools/shake/shrink.h
lockshim_LDADD += tools/outside/liboutside.a $(REPORT_LIBS)
if HAVE_NCURSES
lockshim_SOURCES += \
    tools/top.c \
    tools/top/screen.c tools/top/screen.h \
    tools/top/waiters.c tools/top/waiters.h \
    tools/top/watch.c tools/top/watch.h
lockshim_CPPFLAGS += $(NCURSES_CFLAGS)
lockshim_LDADD += $(NCURSES_LIBS)
endif
endif
lockshim_LDADD += tools/support/libsupport.a

noinst_LIBRARIES += tools/support/libsupport.a
tools_support_libsupport_a_SOURCES = \
    tools/support/abbreviate.c tools/support/abbreviate.h \
    tools/support/children.c tools/support/children.h \
    tools/support/clock.h \
    tools/support/command_line.c tools/support/command_line.h \
    tools/support/control.c tools/support/control.h \
    tools/support/files.c tools/support/files.h \
    tools/support/map.c tools/support/map.h \
    tools/support/memory.c tools/support/memory.h \
    tools/support/message.c tools/support/message.h \
    tools/support/options.c tools/support/options.h \
    tools/support/status.h \
    tools/support/words.c tools/support/words.h
