package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/config"
	"ext/internal/publish"
	"ext/internal/publish/server"
	"ext/internal/workspace"
)

type serveOptions struct {
	listen, publicURL, maxUpload    string
	readTokenFile, publishTokenFile string
	certificateFile, keyFile        string
}

func (a *app) serveCommand() *cobra.Command {
	var options serveOptions
	cmd := &cobra.Command{
		Use:   "serve DIR",
		Short: "Run a registry server for the packages in a folder",
		Long: `Run a registry server for the packages in DIR and its subfolders. It works with
ext and with the GeneralUpdate client, and has a web page for browsing. Packages
that you add appear without a restart.

By default, anyone who can reach the server may read, and nobody may publish.
Use --read-token-file to restrict reading, and --publish-token-file to allow
publishing.

The first line of output is the registry's address. Requests are logged to
stderr. A client that makes no progress for the time that --timeout sets is
disconnected.`,
		Example: `  ext serve registry
  ext serve registry --read-token-file read.token --publish-token-file ci.token
  ext serve registry --listen :8443 --tls-cert cert.pem --tls-key key.pem`,
		SuggestFor:        []string{"server"},
		Args:              takes(1, 1),
		ValidArgsFunction: completeFolders,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.serve(ctx, args[0], options) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&options.listen, "listen", "127.0.0.1:8080", "listen on this `ADDRESS` (default 127.0.0.1:8080); use :8080 to accept other machines")
	flags.StringVar(&options.readTokenFile, "read-token-file", "", "require the token in `FILE` for reading")
	flags.StringVar(&options.publishTokenFile, "publish-token-file", "", "allow publishing and reading with the token in `FILE`")
	flags.StringVar(&options.certificateFile, "tls-cert", "", "serve HTTPS with the PEM certificates in `FILE`")
	flags.StringVar(&options.keyFile, "tls-key", "", "the `FILE` with the private key for --tls-cert")
	flags.StringVar(&options.maxUpload, "max-upload", "", "refuse uploads larger than this `SIZE` (default: limits.package_size)")
	flags.StringVar(&options.publicURL, "public-url", "", "the `ADDRESS` to show on the web page, if the server is behind a proxy")
	// A script's unset variable must not leave a private registry open.
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range []string{"read-token-file", "publish-token-file", "tls-cert", "tls-key"} {
			if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
				return failure.Usage.Errorf("--%s is empty", name).WithHint("name a file, or leave the flag out")
			}
		}
		return nil
	}
	return cmd
}

func (a *app) serve(ctx context.Context, dir string, options serveOptions) error {
	settings, err := a.serverOptions(options)
	if err != nil {
		return err
	}
	folder, err := publish.Open(dir, a.registryOptions(registryLockTimeout))
	if err != nil {
		return err
	}
	listener, err := listen(ctx, options.listen)
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }() // Serve closes it first, if it gets that far
	var flush func()
	settings.Log, flush = server.NewLog(a.ui.Stderr(), a.logHandler)
	defer flush()
	registryServer, err := server.New(ctx, folder, settings)
	if ctx.Err() != nil {
		return nil // stopping is how a server ends
	} else if err != nil {
		return err
	}
	a.announceServer(listener, settings)
	return registryServer.Serve(ctx, listener)
}

func (a *app) serverOptions(options serveOptions) (s server.Options, err error) {
	s = server.Options{Stall: a.settings.Timeout, PublicURL: redact.URL(options.publicURL)}
	if s.PublicURL != "" && !workspace.IsURL(s.PublicURL) {
		return s, failure.Usage.Errorf("--public-url %s is not an address", s.PublicURL).WithHint("write it as https://host/path")
	}
	s.MaxUpload = cmp.Or(a.settings.Limits.PackageSize, archive.DefaultLimits().PackageSize)
	if options.maxUpload != "" {
		if s.MaxUpload, err = config.ParseSize(options.maxUpload); err != nil {
			return s, failure.Usage.Errorf("--max-upload: %w", err).WithHint("write it as 500MB or 2GiB")
		}
	}
	if s.ReadToken, err = readServerToken(options.readTokenFile); err != nil {
		return s, err
	}
	if s.PublishToken, err = readServerToken(options.publishTokenFile); err != nil {
		return s, err
	}
	s.TLS, err = loadCertificate(options.certificateFile, options.keyFile)
	return s, err
}

func readServerToken(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	token, err := config.ReadToken(path)
	if strings.ContainsAny(token, "\r\n") {
		return "", failure.Usage.Errorf("the token file %s has several lines", path).WithHint("put one token in it, on one line")
	}
	return token, err
}

func loadCertificate(certificateFile, keyFile string) (*tls.Config, error) {
	const hint = "--tls-cert and --tls-key name a certificate and its private key, as PEM files"
	switch {
	case certificateFile == "" && keyFile == "":
		return nil, nil
	case certificateFile == "" || keyFile == "":
		return nil, failure.Usage.Errorf("https needs both --tls-cert and --tls-key").WithHint(hint)
	}
	certificate, err := tls.LoadX509KeyPair(certificateFile, keyFile)
	if err != nil {
		return nil, failure.Usage.Errorf("cannot use the certificate: %w", err).WithHint(hint)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}}, nil
}

// listen opens the address of --listen. A port alone means the loopback interface, so that nothing is exposed to the network by
// accident.
func listen(ctx context.Context, address string) (net.Listener, error) {
	if address != "" && strings.Trim(address, "0123456789") == "" {
		address = "127.0.0.1:" + address
	}
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	if err != nil {
		return nil, failure.Usage.Errorf("--listen %q is not a host and a port", address).WithHint("write 127.0.0.1:8080, or :8080 to listen on all network interfaces")
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, failure.Failed.Errorf("cannot %w", err).WithHint("choose another address with --listen; port 0 takes any that is free")
	}
	return listener, nil
}

func (a *app) logHandler(out io.Writer) slog.Handler {
	options := &slog.HandlerOptions{Level: slog.LevelInfo}
	if a.ui.Quiet {
		options.Level = slog.LevelWarn
	}
	if a.ui.JSON {
		return slog.NewJSONHandler(out, options)
	}
	return slog.NewTextHandler(out, options)
}

// announceServer writes the address at once, with --json too, since whoever started the server is waiting for it.
func (a *app) announceServer(listener net.Listener, s server.Options) {
	address := *listener.Addr().(*net.TCPAddr)
	listening, exposed := address.String(), !address.IP.IsLoopback()
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	url := "http://" + address.String()
	if s.TLS != nil {
		url = "https://" + address.String()
	}
	if a.ui.JSON {
		url = fmt.Sprintf(`{"url": %q}`, url)
	}
	_, _ = fmt.Fprintln(a.ui.Stdout(), url) // the UI notes a failure
	s.Log.Info("serving", "address", listening, "private", s.ReadToken != "", "uploads", s.PublishToken != "")
	if exposed && s.TLS == nil && s.ReadToken+s.PublishToken != "" {
		s.Log.Warn("tokens are sent in the clear, without encryption; add --tls-cert and --tls-key, or run the server behind an HTTPS proxy")
	}
}
