CARGO ?= cargo

.PHONY: all test header bench bench-peers

all:
	$(CARGO) build --release --lib

test:
	$(CARGO) test

header:
	LCP_WRITE_HEADER=1 $(CARGO) test --test header

bench:
	$(CARGO) bench --bench kernels

bench-peers: all
	$(MAKE) -C benches/peers run ARGS='$(ARGS)'
