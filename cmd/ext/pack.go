package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/config"
	"ext/internal/extension"
	"ext/internal/format"
)

// packDocument is the JSON of pack. Size is that of the package, and UnpackedSize the sum of its files.
type packDocument struct {
	downloadResult
	UnpackedSize int64               `json:"unpackedSize"`
	Files        []format.PackedFile `json:"files"`
}

func (a *app) packCommand() *cobra.Command {
	var outDir string
	cmd := &cobra.Command{
		Use:   "pack [DIR]",
		Short: "Build a package from a source folder",
		Long: `Validate a source folder, build a package such as report_1.2.0.zip from it, and
print the package's path. DIR defaults to the current folder. Packing the same
files again gives an identical package.

The package leaves out .git, packages that you built earlier, and the files that
.extignore lists. It also leaves out files that usually hold secrets, such as
.env, .aws/credentials and private keys, and hidden files that .gitignore lists.
To include such a file, add its name to .extignore with a "!" in front.

With --platform, the package is marked to run only on that platform, and gets a
name such as report_1.2.0_linux-amd64.zip. Your manifest.json is not changed.

For a Mono.Addins add-in, ext builds an .mpack. Pass the add-in's manifest, its
assembly, or the folder that holds it.`,
		Example: `  ext pack --dry-run
  ext pack report -o dist
  ext pack build/linux --platform linux/amd64 -o dist
  ext pack src/Spell.addin.xml -o dist`,
		SuggestFor: []string{"build", "package", "zip"},
		Args:       takesPaths(1),
	}
	cmd.RunE = a.run(func(ctx context.Context, args []string) (err error) {
		options := a.archiveOptions()
		if options.PackFor, err = config.NamedPlatform(cmd.Flags()); err != nil {
			return err
		}
		if options.PackFor.OS == 0 && os.Getenv("EXT_PLATFORM") != "" {
			a.ui.Warn("EXT_PLATFORM only says what to install for; pass --platform to mark the package for one platform")
		}
		return a.pack(ctx, args, outDir, options)
	})
	cmd.Flags().StringVarP(&outDir, "output", "o", ".", "write the package to `DIR` (default: the current folder)")
	cmd.Flags().BoolVarP(&a.dryRun, "dry-run", "n", false, "list the files and their sizes, without building a package")
	return cmd
}

// takesPaths returns a check that a command got no more than most paths. Giving none is allowed, but an empty one usually comes
// from an unset variable and is refused.
func takesPaths(most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error { return takes(min(len(args), 1), most)(cmd, args) }
}

// orCurrentFolder returns the paths, or the current folder if there are none.
// That folder must have a manifest, so that a command in the wrong place does not read or pack a whole home folder.
func (a *app) orCurrentFolder(command string, paths []string) ([]string, error) {
	if len(paths) > 0 {
		return paths, nil
	}
	if !a.archiveOptions().HasManifest(".") {
		return nil, failure.Usage.Errorf("the current folder has no %s", extension.ManifestFile).
			WithHint("name the extension's folder, as in `ext %s report`, or start one with `ext new NAME`", command)
	}
	return []string{"."}, nil
}

func (a *app) pack(ctx context.Context, args []string, outDir string, options format.Options) error {
	sources, err := a.orCurrentFolder("pack", args)
	if err != nil {
		return err
	}
	build := format.Pack
	if a.dryRun {
		build = format.PreviewPack
	}
	path, report, err := build(ctx, sources[0], outDir, options)
	if report != nil {
		warnings := packageWarnings{app: a, mayUseClient: a.mayUseGeneralUpdate()}
		warnings.warn("", report.Warnings)
		warnings.finish()
	}
	if err != nil {
		return err
	}
	var unpacked int64
	for _, file := range report.Files {
		unpacked += file.Size
		if a.dryRun {
			a.ui.Printf("%s  %s", fmt.Sprintf("%9s", quantity.Size(file.Size)), file.Path)
		}
	}
	release := report.Release
	content := fmt.Sprintf("%s, %s (%s as a package)", quantity.Count(len(report.Files), "file"), quantity.Size(unpacked), quantity.Size(release.FileSize))
	if a.dryRun {
		a.ui.Note("Would pack %s into %s; nothing was written", content, path)
	} else {
		a.ui.Note("Packed %s", content)
		a.ui.Printf("%s", path)
		if disk.Found(path + extension.SignatureSuffix) {
			a.ui.Warn("%s%s is from an earlier pack; if anything has changed, run `ext sign` again", path, extension.SignatureSuffix)
		}
	}
	if path, err = filepath.Abs(path); err != nil {
		return err
	}
	row := downloadResult{release.ID, release.Version.String(), path, release.Hash, release.FileSize}
	return a.ui.SetDocument(packDocument{row, unpacked, emptyIfNil(report.Files)})
}
