// Package redact keeps a DSN's password out of messages.
//
// Drivers quote the DSN, or whichever piece of it they failed on, and a malformed DSN defeats their
// own masking. So this package does not parse: it hides whatever could be the password, and each
// word of it.
package redact

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const mask = "*****"

var (
	scheme      = regexp.MustCompile(`^\s*(?:[\w+.:-]+?:?/{2,}|[\w+.-]+:/)`)
	port        = regexp.MustCompile(`^\d*(?:$|[/?,;])`)
	passwordKey = regexp.MustCompile(`(?i)(?:(?:password|passwd|pwd|token|secret)\s*=|(?:^|[\s;])password[:\s][\s=]*)\s*`)
	quoted      = regexp.MustCompile(`^(?:'(?:\\.|[^'\\])*'|"(?:""|[^"])*"|\{(?:\}\}|[^}])*\})`)
	// An unquoted password may hold spaces and semicolons by mistake, so only a known key ends it.
	nextKey = regexp.MustCompile(`(?i)[\s;&]+(?:host|hostaddr|port|user|user id|uid|dbname|database|server|data source|initial catalog|ssl\w+|encrypt|trustservercertificate|application_name|app name|connect_timeout|search_path|options)\s*=`)
	word    = regexp.MustCompile(`[\pL\pN]+`)
)

// Error returns err with the password of dsn hidden in its message. It still unwraps to err.
func Error(err error, dsn string) error {
	if err == nil {
		return nil
	}
	return hidden{Text(err.Error(), dsn), err}
}

type hidden struct {
	message string
	cause   error
}

func (h hidden) Error() string { return h.message }
func (h hidden) Unwrap() error { return h.cause }

// Text returns text with the password of dsn hidden.
func Text(text, dsn string) string {
	var words []string
	for _, password := range passwords(dsn) {
		decoded, _ := url.PathUnescape(password) // "" if it is not an encoding
		for _, form := range []string{password, decoded, url.QueryEscape(password)} {
			// Masking a very short password inside other words would spell it out.
			if len(form) > 3 {
				text = strings.ReplaceAll(text, form, mask)
			}
			words = append(words, word.FindAllString(strings.ToLower(form), -1)...)
		}
	}
	return word.ReplaceAllStringFunc(text, func(w string) string {
		if slices.Contains(words, strings.ToLower(w)) {
			return mask
		}
		return w
	})
}

func passwords(dsn string) []string {
	var found []string
	for _, at := range passwordKey.FindAllStringIndex(dsn, -1) {
		value := dsn[at[1]:]
		skip := len(quoted.FindString(value))
		if end := nextKey.FindStringIndex(value[skip:]); end != nil {
			value = value[:skip+end[0]]
		}
		found = append(found, value, strings.Trim(value, `'"{}; `))
	}
	prefix := scheme.FindString(dsn)
	user, rest, _ := strings.Cut(dsn[len(prefix):], ":")
	if at := strings.LastIndex(rest, "@"); at >= 0 {
		return append(found, rest[:at])
	}
	// With its "@host" forgotten, a URL has the password where the port should be.
	if len(prefix) > len("C:/") && !strings.ContainsAny(user, "@/[?") && !port.MatchString(rest) {
		password, _, _ := strings.Cut(rest, "?")
		found = append(found, password)
	}
	return found
}
