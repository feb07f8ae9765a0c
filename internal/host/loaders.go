package host

import (
	"ext/internal/catalog"
	"ext/internal/host/monoaddins"
	"ext/internal/install"
	"ext/internal/resolve"
)

// Loaders lists the kinds of host that need something of the extensions folder. The application may be nil.
func Loaders(app resolve.Host) []install.Loader {
	return []install.Loader{
		monoaddins.Loader{Host: app},
	}
}

// Recognizer knows the folders that hosts' own installers make.
func Recognizer() catalog.Recognizer { return monoaddins.Loader{} }
