liblockshim_la_SOURCES += \
    preload/steering/control.c preload/steering/control.h \
    preload/steering/rules.c preload/steering/rules.h \
    preload/steering/steering.c preload/steering/steering.h
