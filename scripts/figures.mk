# The eight simulations in the last appendix of Keating and Nicoletti, with the parameters of its
# captions. A name is colors_t_weight, with b = c = weight. Try: make -j figures FORMAT=pdf
FORMAT ?= png
SIMULATIONS := k3_t1_w1 k2_t0.2_w1 k2_t0.2_w2 k2_t0.2_w0.5 k2_t5_w2 k2_t0_w5 k2_t10000_w1 k3_t0.2_w2

# Each is drawn as in the paper, and in three more ways, whose names end in _panels and so on.
FLAGS_panels := --view panels
FLAGS_curve := --curve
FLAGS_phases := --view phases
FIGURES := $(foreach name,$(SIMULATIONS),$(name) $(name)_panels $(name)_curve $(name)_phases)

figures: $(FIGURES:%=figures/%.$(FORMAT))

name_parts = $(subst _, ,$*)
part = $(patsubst $(1)%,%,$(filter $(1)%,$(name_parts)))
DRAWING := $(wildcard ktile/*.py ktile/*/*.py ktile/*/*/*.py)

figures/%.$(FORMAT): scripts/figures.mk $(DRAWING) | $(VENV)/installed
	@mkdir -p figures
	$(BIN)/ktile sample --rank 256 --colors $(call part,k) --t $(call part,t) \
		--b $(call part,w) --c $(call part,w) --seed 2023 $(FLAGS_$(word 4,$(name_parts))) \
		--caption --quiet -o $@
