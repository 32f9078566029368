# The map readers' test.
$(BUILD)/tests/test_tool_maps: tests/test_tool_maps.c tests/check.h $(call tool_objects,maps util) \
		$(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LDLIBS) -o $@
