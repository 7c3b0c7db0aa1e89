lockshim_SOURCES += tools/claims/claims_file.c tools/claims/claims_file.h
if HAVE_LIBDW
lockshim_SOURCES += tools/claims/save.c tools/claims/save.h
endif
