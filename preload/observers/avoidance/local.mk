liblockshim_la_SOURCES += \
    preload/observers/avoidance/avoidance.c preload/observers/avoidance/avoidance.h \
    preload/observers/avoidance/banker.c preload/observers/avoidance/banker.h \
    preload/observers/avoidance/claim_set.h \
    preload/observers/avoidance/claimed_sites.c preload/observers/avoidance/claimed_sites.h \
    preload/observers/avoidance/stakes.c preload/observers/avoidance/stakes.h
