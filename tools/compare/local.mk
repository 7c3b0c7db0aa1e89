lockshim_SOURCES += \
    tools/compare.c \
    tools/compare/candidates.c tools/compare/candidates.h \
    tools/compare/comparison.h tools/compare/rank.c \
    tools/compare/metric.c tools/compare/metric.h \
    tools/compare/results.h tools/compare/table.c \
    tools/compare/rounds.c tools/compare/rounds.h \
    tools/compare/statistics.c tools/compare/statistics.h \
    tools/compare/trial.c tools/compare/trial.h
lockshim_LDADD += -lm

if HAVE_JANSSON
lockshim_SOURCES += tools/compare/json.c
lockshim_CPPFLAGS += $(JANSSON_CFLAGS)
lockshim_LDADD += $(JANSSON_LIBS)
endif
