.PHONY: test-browser

# Opens the reports in Chromium, and fails if there is none.
test-browser:
	ODFIT_REQUIRE_BROWSER=1 $(GO) test -count=1 -v -run Browser ./internal/report
