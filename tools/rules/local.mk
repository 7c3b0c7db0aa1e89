lockshim_SOURCES += tools/rules/look_up.h
if HAVE_LIBDW
lockshim_SOURCES += \
    tools/rules/look_up.c \
    tools/rules/needed.c tools/rules/needed.h \
    tools/rules/places.c tools/rules/places.h
lockshim_CPPFLAGS += $(LIBDW_CFLAGS)
endif
