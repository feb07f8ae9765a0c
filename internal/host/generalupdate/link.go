package generalupdate

import (
	"fmt"
	"os"

	"ext/internal/extension"
)

// LinkWarning returns what to tell a developer who links a source folder into an extensions folder, or "" if nothing shows that
// the client uses that folder. It leaves each of its downloads there, as {Name}_{Version}.zip.
func LinkWarning(dir string) string {
	entries, _ := os.ReadDir(dir) // A folder that does not exist yet is nobody's.
	for _, entry := range entries {
		if _, version := extension.SplitFileName(entry.Name()); !entry.IsDir() && extension.PackageSuffix(entry.Name()) == ".zip" && !version.IsZero() {
			return fmt.Sprintf("the GeneralUpdate client seems to use %s too, since %s lies there. It follows links, and may rewrite manifest.json and "+
				"delete files in your source folder; commit your work, or link into another folder with --dir", dir, entry.Name())
		}
	}
	return ""
}
