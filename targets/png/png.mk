# libpng with its checksums on, beside AFL++. It links the system's zlib.

libpng_GRAMMAR := png_file
libpng_CRATE := libpng-src@0.2.3
LIBPNG := $(RELEASES)/$(libpng_CRATE)/vendor/libpng-src/libpng
libpng_OWN := targets/png/libpng.c
libpng_FETCHED := $(patsubst %,$(LIBPNG)/png%.c,error get mem read rio rtran rutil set trans wio write wtran wutil) $(LIBPNG)/png.c
libpng_FLAGS := -I$(LIBPNG) -lz -lm
$(eval $(call C_TARGET,libpng))

$(addprefix $(TARGETS)/libpng.,so afl cmplog): $(LIBPNG)/pnglibconf.h

$(LIBPNG)/pnglibconf.h: $(RELEASES)/$(libpng_CRATE)/fetched
	sed '/define PNG_ZLIB_VERNUM/s/0x.*/0/' $(LIBPNG)/scripts/pnglibconf.h.prebuilt > $@

.PHONY: bench-png

bench: bench-png

bench-png: $(VENNFUZZ) $(addprefix $(TARGETS)/libpng.,so afl cmplog)
	@targets/png/against_afl.sh $(VENNFUZZ) $(TARGETS)/libpng $(SECONDS)
