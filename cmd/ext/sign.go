package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/signature"
)

type signResult struct {
	Path      string `json:"path"`
	Signature string `json:"signature"`
	SignedAs  string `json:"signedAs"`
	KeyID     string `json:"keyId"`
}

func (a *app) signCommand() *cobra.Command {
	var keyFile string
	cmd := &cobra.Command{
		Use:   "sign FILE...",
		Short: "Sign packages with your secret key",
		Long: `Sign packages with the secret key from "ext keygen". For each FILE, ext writes a
minisign signature to FILE.minisig and prints that path. The signature covers
the package's content, id and version.

Keep the signature next to its package. The publish, index, serve, download and
lock commands then pass it on with the package.

If the key is encrypted, ext reads the password from EXT_KEY_PASSWORD, or asks
for it in the terminal.`,
		Example: `  ext sign dist/report_1.2.0.zip
  ext sign dist/*.zip -s release.key`,
		Args:              takes(1, many),
		ValidArgsFunction: completePackages,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.sign(ctx, keyFile, onlyPackages(args)) }),
	}
	addSecretKeyFlag(cmd, &keyFile)
	return cmd
}

func (a *app) sign(ctx context.Context, keyFile string, paths []string) (err error) {
	results := make([]signResult, len(paths))
	for i, path := range paths {
		results[i] = signResult{Path: path, Signature: path + extension.SignatureSuffix}
		if results[i].SignedAs, err = a.signedName(ctx, path); err != nil {
			return err
		}
	}
	if keyFile == "" {
		if keyFile, err = signature.DefaultSecretKey(); err != nil {
			return err
		}
	}
	key, err := signature.LoadSecretKey(keyFile, func() (string, error) { return a.keyPassword(ctx, keyFile) })
	if err != nil {
		return err
	}
	for i, result := range results {
		text, err := signature.Sign(ctx, key, result.Path, result.SignedAs)
		if err == nil {
			err = disk.Disk{}.ReplaceFile(result.Signature, text)
		}
		if err != nil {
			return err
		}
		results[i].KeyID = fmt.Sprintf("%016X", key.ID())
		a.ui.Summary("%s", result.Signature)
	}
	return a.ui.SetDocument(packagesDocument[signResult]{results})
}

// signedName returns the file name to record in a package's signature: ID_VERSION and the format's suffix. An install takes the
// id and the version from there if the manifest has none. A file that is no package keeps its own name.
func (a *app) signedName(ctx context.Context, path string) (string, error) {
	info, err := os.Stat(path)
	switch {
	case disk.IsAbsent(err):
		return "", failure.NotFound.Errorf("the file %s does not exist", path).WithHint("check the path")
	case err != nil:
		return "", err
	case !info.Mode().IsRegular():
		return "", failure.Usage.Errorf("%s is not a file", path).WithHint("`ext pack DIR` makes a package of a folder")
	}
	m, err := format.Describe(ctx, path, a.archiveOptions())
	if failure.KindOf(err) == failure.Integrity {
		if extension.PackageSuffix(path) != "" {
			a.ui.Warn("signing a package that ext cannot install: %v", err)
		}
		return filepath.Base(path), nil
	} else if err != nil {
		return "", err
	}
	return m.ID + "_" + m.Version.String() + m.Format, nil
}

func (a *app) keyPassword(ctx context.Context, keyFile string) (string, error) {
	if password, set := os.LookupEnv(passwordVariable); set {
		return password, nil
	}
	if !a.ui.CanAsk() {
		return "", failure.Usage.Errorf("the secret key %s has a password, and there is no terminal to ask for it", keyFile).WithHint("set %s", passwordVariable)
	}
	return a.ui.Password(ctx, "Password for "+keyFile+":")
}

// onlyPackages leaves out what a shell's dist/* lists beside the packages: their signature files, and the folder's index.
func onlyPackages(paths []string) []string {
	isListed := make(map[string]bool, len(paths))
	for _, path := range paths {
		isListed[filepath.Clean(path)] = true
	}
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		signed, isSignature := strings.CutSuffix(path, extension.SignatureSuffix)
		isIndex := filepath.Base(path) == extension.IndexFile && len(paths) > 1
		return isIndex || (isSignature && isListed[filepath.Clean(signed)])
	})
}
