# The pictures' test.
$(BUILD)/tests/test_tool_picture: tests/test_tool_picture.c tests/check.h \
		$(call tool_objects,draw util) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LDLIBS) -o $@
