package reports

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

var shareForm = regexp.MustCompile(`^(\d+(?:[.,]\d+)?|[.,]\d+)([eE]-\d{1,2})?[\s\pZ]*([%％]?)$`)

// parseShare reads 5%, 5 %, 2,5% or 0.05 as a fraction from 0 to 1. A bare number from 1 up could
// be a percentage or a fraction, so it is an error unless only a percentage makes sense.
func parseShare(text string, bareIsPercent bool) (float64, error) {
	parts := shareForm.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil || len(text) > 40 || parts[2] != "" && parts[3] != "" {
		return 0, fmt.Errorf("%s is not a percentage; write it as 5%% or 0.05", yamlfile.Quote(text))
	}
	number := strings.Replace(parts[1], ",", ".", 1)
	asWritten, writtenErr := strconv.ParseFloat(number+parts[2], 64)
	// Moving the exponent, unlike dividing, makes 99.9% and 0.999 the same float.
	asPercent, percentErr := strconv.ParseFloat(number+"e-2", 64)
	switch err := errors.Join(writtenErr, percentErr); {
	case err != nil:
		return 0, err
	case parts[3] == "" && asWritten < 1:
		return asWritten, nil
	case asPercent > 1 || parts[2] != "":
		return 0, fmt.Errorf("%s is more than 100%%", parts[0])
	case parts[3] == "" && (!bareIsPercent || asWritten == 1):
		return 0, fmt.Errorf("%s is ambiguous; write %s%% or %v", parts[1], parts[1], asPercent)
	}
	return asPercent, nil
}

// ParseError reads a relative error as a report file has it, such as 5% or 0.05, and returns it as a fraction.
func ParseError(text string) (float64, error) { return parseError(text) }

func parseError(text string) (float64, error) {
	share, err := parseShare(text, false)
	if err == nil && (share == 0 || share == 1) {
		return 0, errors.New("must be more than 0% and less than 100%; for no error, write exact: true")
	}
	return share, err
}

func parseConfidence(text string) (float64, error) {
	share, err := parseShare(text, true)
	// A low confidence is a slip, such as 0.95% or a significance level of 0.05.
	if text == "1" || err == nil && (share < 0.5 || share == 1) {
		return 0, errors.New("must be at least 50% and less than 100%, such as 95%; for certainty, write exact: true")
	}
	return share, err
}

func parseRate(text string) (float64, error) {
	share, err := parseShare(text, false)
	if err == nil && share == 0 {
		return 0, errors.New("must be more than 0%")
	}
	return share, err
}

// parseSmallGroups allows 0%, with which a query turns off its report's setting.
func parseSmallGroups(text string) (float64, error) {
	share, err := parseShare(text, false)
	if err == nil && share == 1 {
		return 0, errors.New("must be less than 100%, such as 1%, or no group would be held to the error")
	}
	return share, err
}

func parseSpotCheck(text string) (float64, error) { return parseShare(text, false) }
