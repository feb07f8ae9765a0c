using Verso.Abstractions;

namespace Faulty
{
    public interface ITheme { }

    public abstract class Valid : Verso.Abstractions.ITheme
    {
        public virtual string ExtensionId => "twice";
        public virtual string Name => "valid";
        public virtual string Version => "1.0.0";
    }

    [VersoExtension] public class First : Valid { }
    [VersoExtension] public class Second : Valid { public override string ExtensionId => "TWICE"; }

    [VersoExtension]
    public class FourParts : Valid
    {
        public override string ExtensionId => null;
        public override string Version => "1.0.0.0";
    }

    // Its ITheme is not the contract's.
    [VersoExtension]
    public class Everything : IExtension, ITheme
    {
        public string ExtensionId => " ";
        public string Name => string.Empty;
        public string Version => "1.0";
    }
}
