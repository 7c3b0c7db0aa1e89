liblockshim_la_SOURCES += preload/profile/format.h
