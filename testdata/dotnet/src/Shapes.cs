// The ways in which a class can be a valid extension, and some that only look like one.
using Verso.Abstractions;

namespace Shapes
{
    [VersoExtension]
    public class Plain : ITheme, IExtensionSettings, IExtensionHostContext
    {
        public string ExtensionId => "plain";
        public string Name { get { return "テーマ 🎨"; } }
        public string Version => "1.0.0";
    }

    [VersoExtension]
    public class Explicit : ITheme
    {
        public string ExtensionId => "explicit";
        public string Name => "plain loses";
        string IExtension.Name => "explicit wins";
        string IExtension.Version => "1.0.0+build";
    }

    [VersoExtension]
    public class Computed : ITheme
    {
        public string ExtensionId => "computed." + Name;
        public string Name { get; } = "stored";
        public string Version => System.Environment.Is64BitProcess ? "1.0.0" : "2.0.0";
    }

    [VersoExtension]
    public class Inherits : Bases.Renderer<int>
    {
        public override string ExtensionId => "inherits";
    }

    public abstract class Middle<T> : Bases.Renderer<T>
    {
        public override string Name => "from the middle";
    }

    public class Outer
    {
        [VersoExtension]
        public class Hides : Middle<string>
        {
            public override string ExtensionId => "hides";
            public new string Version => "not the interface's";
        }
    }

    public class Unmarked : Plain { }

    [VersoExtension]
    public abstract class Abstract : Plain { }

    [VersoExtension]
    public class NoInterface { }
}
