noinst_PROGRAMS += lockshim
lockshim_SOURCES += \
    $(SETTINGS_SOURCES) \
    tools/commands.h \
    tools/control.c tools/control.h \
    tools/inspect.c tools/inspect.h \
    tools/launch.c tools/launch.h \
    tools/library.c tools/library.h \
    tools/list.c \
    tools/main.c \
    tools/message.c tools/message.h \
    tools/options.c tools/options.h \
    tools/set.c \
    tools/run.c \
    tools/under_detector.c tools/under_detector.h
lockshim_CPPFLAGS = $(AM_CPPFLAGS) -DBINDIR='"$(bindir)"' -DLIBDIR='"$(libdir)"'

# Another prefix changes no header, so the object that holds these paths must follow the Makefile.
object_with_paths = tools/lockshim-library.$(OBJEXT)
$(object_with_paths): Makefile
